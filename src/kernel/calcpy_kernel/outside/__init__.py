"""What a run does outside its variables: in databases, on the network, and by starting programs."""
