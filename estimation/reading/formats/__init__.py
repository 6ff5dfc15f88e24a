"""Files whose meaning is fixed by another program or a scheme. registry.py lists them."""
