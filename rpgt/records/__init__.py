"""Laws fitted to arrays of times, and outages summed from arrays of dates. Nothing here reads a file."""
