"""What every layer needs: errors, arrays, typed values, threads and the time budget."""
