"""What a replay leaves behind: result files, summaries and plots."""
