"""An agent reads each reservoir, and hands its consumers a rail."""
