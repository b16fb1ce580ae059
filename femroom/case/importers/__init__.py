"""Case files that are written for other people's files: drawings and THERM models."""
