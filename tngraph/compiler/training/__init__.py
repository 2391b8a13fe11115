"""The strategy `trained`: back-propagation, made exact."""
