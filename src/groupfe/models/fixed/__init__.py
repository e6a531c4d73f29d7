"""An intercept for the sample, each group or each unit."""
