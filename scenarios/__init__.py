"""What a user runs: scenario files, the command line, studies, the report and the app."""
