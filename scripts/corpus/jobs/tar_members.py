"""Takes each member out of a compressed archive. Usage: tar_members.py backwards | forwards"""
import sys
import tarfile

with tarfile.open('src.tar.gz') as archive:
    members = [member for member in archive.getmembers() if member.isfile()]
    for member in members[:: -1 if sys.argv[1] == 'backwards' else 1]:
        archive.extractfile(member).read()
