"""Networks from each format, and the steps that the formats share."""
