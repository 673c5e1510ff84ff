"""From records of trips to probabilities, intervals and paired differences. All private."""
