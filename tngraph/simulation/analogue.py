"""A classifier's experiment."""

from tngraph.simulation.experiment import Experiment

AnalogueExperiment = Experiment
