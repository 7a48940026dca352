"""From a results folder to statistics, tables, plots and a page. Nothing here runs a trial."""
