"""From records of trips and calls to typed figures, with intervals. All private."""
