"""Every neuron is open all the time, with no agent and no outer clock."""
