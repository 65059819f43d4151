"""The orders and delays of an ARX model, from one record of a plant."""
