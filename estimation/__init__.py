"""From encounter files to a posterior of survival. Internal: users import `resight`."""
