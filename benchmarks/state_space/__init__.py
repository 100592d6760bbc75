"""The accuracy and the speed of the state-space estimator."""
