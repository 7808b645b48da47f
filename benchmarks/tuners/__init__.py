"""Tuners at equal runs: how good, on unseen instances, is the setting that each one finds?"""
