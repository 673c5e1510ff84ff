from simroute.fleet import FreeVehicle, Site, Situation


class Home:
    """Every vehicle returns to its own station."""

    def redeploy(self, situation: Situation) -> dict[FreeVehicle, Site]:
        return {vehicle: vehicle.station for vehicle in situation.vehicles}
