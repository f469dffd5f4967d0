"""Loads a folder of small images in random order, as a training loop does. Usage: image_loader.py make | folder | packed"""
import glob
import io
import os
import pickle
import random
import sys

from PIL import Image

shuffle = random.Random(1)
if sys.argv[1] == 'make':
    for index in range(1200):
        os.makedirs(f'train/class{index % 4}', exist_ok=True)
        Image.frombytes('RGB', (64, 64), shuffle.randbytes(64 * 64 * 3)).save(f'train/class{index % 4}/{index}.jpg')
    with open('train.pickle', 'wb') as file:
        pickle.dump([open(name, 'rb').read() for name in glob.glob('train/*/*.jpg')], file)
else:
    if sys.argv[1] == 'packed':
        with open('train.pickle', 'rb', buffering=1 << 20) as file:
            samples = [io.BytesIO(sample) for sample in pickle.load(file)]
    else:
        samples = sorted(glob.glob('train/*/*.jpg'))
    shuffle.shuffle(samples)
    for sample in samples:
        Image.open(sample).convert('RGB').resize((32, 32))
