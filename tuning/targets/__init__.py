"""What is run, and on what. The rest of `tuning` sees it through `protocol`, and knows no assembly line."""
