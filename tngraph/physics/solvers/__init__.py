"""Where those rates take a reservoir, alone or among others."""
