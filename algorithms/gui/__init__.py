"""The plugin's menu, and the Adjust panel."""
