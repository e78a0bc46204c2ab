"""What every layer needs: errors, settings, files, progress and workers."""
