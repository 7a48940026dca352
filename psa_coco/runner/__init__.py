"""From settings to trials, and from trials to a results folder."""
