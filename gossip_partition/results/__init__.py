"""What describes a plan: its layers, its summary, and the checks that they add up."""
