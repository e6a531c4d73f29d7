"""Logit likelihoods given each unit's number of ones."""
