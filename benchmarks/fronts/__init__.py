"""The problems and optimizers of trade_offs.py."""
