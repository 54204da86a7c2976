"""What the commands share: options, running a study, and printing."""
