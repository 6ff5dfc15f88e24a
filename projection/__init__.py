"""From draws of vital rates to lambda and trajectories. Internal: users import `resight`."""
