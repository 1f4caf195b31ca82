"""From one world to another: choice of method, results, design, files, plots and other libraries."""
