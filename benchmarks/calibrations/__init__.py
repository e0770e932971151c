"""The models and optimizers of calibration.py."""
