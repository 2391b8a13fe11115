"""How the quanta that leave a reservoir fluctuate, with every qubit and the coherence counted."""
