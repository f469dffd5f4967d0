import { Option } from 'commander';
import { MODEL_FORMS, type ModelForm } from '@iofs-ts/analysis/fit/forms';

export function formOption(standard: ModelForm): Option {
  return new Option('--model <form>', 'the form of the model').choices(MODEL_FORMS).default(standard);
}
