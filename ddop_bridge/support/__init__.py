"""What every layer needs: errors, files, progress, threads and compilation."""
