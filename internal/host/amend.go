package host

import (
	"errors"
	"io"
	"os"
	"path/filepath"
)

// AmendFile has change work on a copy of the file at path, and then moves the copy into place. So the file stays
// whole if the change fails or the process is killed. A link is followed, and the permissions are kept.
func AmendFile(path string, change func(copy string) error) error {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return err
	}
	return CreateFile(path, func(temp string) error {
		before, err := copyFile(path, temp)
		if err != nil {
			return err
		}
		if err := change(temp); err != nil {
			return err
		}
		after, err := os.Stat(path)
		if err != nil || after.Size() != before.Size() || !after.ModTime().Equal(before.ModTime()) {
			return errors.New("another program changed the file meanwhile, so it is left as it is. Run the command again")
		}
		return os.Chmod(temp, before.Mode().Perm())
	})
}

// copyFile copies a file that the user may write to, and describes it as it was when the copy began.
func copyFile(from, to string) (os.FileInfo, error) {
	source, err := os.OpenFile(from, os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	defer source.Close()
	info, err := source.Stat()
	if err != nil {
		return nil, err
	}
	target, err := os.Create(to)
	if err != nil {
		return nil, err
	}
	_, err = io.Copy(target, source)
	return info, errors.Join(err, target.Close())
}
