package store

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"

	"sfmap/internal/host"
)

const (
	blockMagic = "SFMAPBLK"
	headSize   = len(blockMagic) + 4 + 4 // with the format and the number of blocks
	entrySize  = 8 + 4                   // a block's size and sum
)

var le = binary.LittleEndian

// WriteBlocks stores byte strings that can be read and checked one at a time. It returns the file's checksum,
// which covers those of its blocks.
func WriteBlocks(path string, blocks ...[]byte) (uint32, error) {
	return StreamBlocks(path, len(blocks), func(i int) ([]byte, error) { return blocks[i], nil })
}

// StreamBlocks is WriteBlocks for blocks that are made one at a time, and need not all be in memory.
func StreamBlocks(path string, count int, block func(i int) ([]byte, error)) (sum uint32, err error) {
	err = host.CreateFile(path, func(temp string) (err error) {
		f, err := os.Create(temp)
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, f.Close()) }()
		index := le.AppendUint32(le.AppendUint32([]byte(blockMagic), blockFormat), uint32(count))
		w := bufio.NewWriterSize(io.NewOffsetWriter(f, int64(headSize+count*entrySize+4)), 1<<16)
		for i := range count {
			b, err := block(i)
			if err == nil {
				_, err = w.Write(b)
			}
			if err != nil {
				return err
			}
			index = le.AppendUint32(le.AppendUint64(index, uint64(len(b))), Sum(0, b))
		}
		if err := w.Flush(); err != nil {
			return err
		}
		sum = Sum(0, index)
		_, err = f.WriteAt(le.AppendUint32(index, sum), 0)
		return err
	})
	return sum, err
}

// Blocks is the index of a block file. It holds no file open, and is safe for concurrent use.
type Blocks struct {
	Sum     uint32
	path    string
	offsets []int64
	sums    []uint32
}

// OpenBlocks reads and checks a block file's index.
func OpenBlocks(path string) (*Blocks, error) {
	f, length, err := open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	head := make([]byte, headSize)
	if err := readFull(f, path, head); err != nil {
		return nil, err
	}
	size := int64(le.Uint32(head[headSize-4:])) * entrySize
	if string(head[:len(blockMagic)]) != blockMagic || size > length {
		return nil, Damaged(path, "its header is wrong")
	}
	index := make([]byte, size+4)
	if err := readFull(f, path, index); err != nil {
		return nil, err
	}
	b := &Blocks{Sum: le.Uint32(index[size:]), path: path, offsets: []int64{int64(headSize) + size + 4}}
	if Sum(Sum(0, head), index[:size]) != b.Sum {
		return nil, Damaged(path, "its index has the wrong checksum")
	}
	if err := checkFormat(path, int(le.Uint32(head[len(blockMagic):]))); err != nil {
		return nil, err
	}
	for entry := index[:size]; len(entry) > 0; entry = entry[entrySize:] {
		start := b.offsets[b.Len()]
		if le.Uint64(entry) > uint64(length-start) {
			return nil, Damaged(path, "it is cut short")
		}
		b.offsets = append(b.offsets, start+int64(le.Uint64(entry)))
		b.sums = append(b.sums, le.Uint32(entry[8:]))
	}
	return b, nil
}

// Len returns the number of blocks.
func (b *Blocks) Len() int { return len(b.sums) }

// ReadBlock reads and checks block i.
func ReadBlock[T Element](b *Blocks, i int) ([]T, error) {
	if i >= b.Len() {
		return nil, Damaged(b.path, fmt.Sprintf("it has no block %d", i))
	}
	f, err := os.Open(b.path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	size := b.offsets[i+1] - b.offsets[i]
	values := make([]T, int(size)/len(Bytes(make([]T, 1))))
	if err := readFull(io.NewSectionReader(f, b.offsets[i], size), b.path, Bytes(values)); err != nil {
		return nil, err
	}
	if Sum(0, Bytes(values)) != b.sums[i] {
		return nil, Damaged(b.path, fmt.Sprintf("block %d has the wrong checksum", i))
	}
	return values, nil
}

// Verify checks every block.
func (b *Blocks) Verify() error {
	for i := range b.Len() {
		if _, err := ReadBlock[byte](b, i); err != nil {
			return err
		}
	}
	return nil
}
