"""The features in shapefiles, GeoPackages and GeoJSON, whether roads or places."""
