"""A trial at a look: its comparison and monitoring; the pooled and the coded view; and, apart, the beliefs."""
