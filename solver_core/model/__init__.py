"""Problems, options, results and errors: what the library, command and service share."""
