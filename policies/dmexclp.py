from simroute.fleet import FreeVehicle, Site, Situation

from ._types import BusyFraction


class Dmexclp:
    """A vehicle that has just become free goes where it adds the most expected coverage."""

    def __init__(self, busy: BusyFraction = None) -> None:
        self.busy = busy

    def redeploy(self, situation: Situation) -> dict[FreeVehicle, Site]:
        manned = [vehicle.site for vehicle in situation.vehicles if not vehicle.freed]
        orders = {}
        for vehicle in (vehicle for vehicle in situation.vehicles if vehicle.freed):
            gains = situation.gains(manned, self.busy).round(12).tolist()
            # Of equals, it takes the site that it is bound for anyway.
            others = (site for site in situation.sites if site is not vehicle.site)
            for site in sorted([vehicle.site, *others], key=lambda own: -gains[own.index]):
                if manned.count(site) < situation.room[site.index] and vehicle.may_go(site):
                    orders[vehicle] = site
                    manned.append(site)
                    break
        return orders
