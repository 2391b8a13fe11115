"""The rates at which quanta leave and enter a reservoir."""
