"""What a study is told of its data and its models before anything is fitted."""
