"""From a sweep's folder to CSV, figures and one HTML page."""
