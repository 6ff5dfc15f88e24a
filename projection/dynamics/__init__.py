"""What a life cycle does at given rates: lambda, its derivatives, and the luck of individuals."""
