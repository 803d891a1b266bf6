"""One module for each tool, used by the toolbox, the command line and Python alike."""
