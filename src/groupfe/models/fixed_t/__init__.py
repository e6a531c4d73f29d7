"""The fixed-T estimator: moment conditions and average effects for any unit effect."""
