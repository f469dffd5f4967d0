"""Trains from a folder of small samples. The step sleeps, as it does while a GPU works.
Usage: torch_loader.py make | WORKERS STEP_MILLISECONDS"""
import os
import sys
import time

FILES = 600
EPOCHS = 5

if sys.argv[1] == 'make':
    os.mkdir('samples')
    for number in range(FILES):
        with open(f'samples/{number}.bin', 'wb') as sample:
            sample.write(os.urandom(3072))
    sys.exit()

import torch  # noqa: E402 (it takes seconds, which making the samples can do without)


class Samples(torch.utils.data.Dataset):
    def __len__(self):
        return FILES * EPOCHS

    def __getitem__(self, index):
        with open(f'samples/{index % FILES}.bin', 'rb') as file:
            return torch.frombuffer(bytearray(file.read()), dtype=torch.uint8)


torch.manual_seed(1)
for _batch in torch.utils.data.DataLoader(Samples(), batch_size=50, shuffle=True, num_workers=int(sys.argv[1])):
    time.sleep(int(sys.argv[2]) / 1000)
