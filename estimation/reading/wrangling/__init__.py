"""What people do to their files first: each step takes any table, or any records, and gives another."""
