"""What happened in one replication?"""
